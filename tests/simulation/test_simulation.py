import harnet


def test_a_seed_repeats_and_people_differ(tmp_path):
    def written(name, **settings):
        harnet.simulate(tmp_path / name, harnet.Simulation(days=1, imu_every_min=60, audio_every_min=120, **settings))
        return {str(path.relative_to(tmp_path / name)): path.read_bytes() for path in (tmp_path / name).rglob("*.*")}

    two, one, other = written("a", people=2), written("b", people=1), written("c", people=1, seed=1)
    assert one.items() <= two.items()
    assert one["sim01/labels.csv"] != other["sim01/labels.csv"] and two["sim01/wifi.csv"] != two["sim02/wifi.csv"]


def test_every_sensor_is_there_and_reads_without_a_warning(cohort, no_warnings):
    (recording,) = harnet.read_recordings(cohort / "sim01")
    assert recording.simulated
    assert set(recording.streams) == {
        "accelerometer",
        "gyroscope",
        "audio",
        "wifi",
        "location",
        "heart_rate",
        "respiration",
        "steps",
    }
