"""examples/web, set up as its page says, with recordings replayed as the phone's sensor events.

`HARNET_WEB_MODEL` names another motion model to try it with.
"""

import os
import shutil
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import harnet
from harnet.core.clock import SECOND
from harnet.readers.find import find_people
from harnet.rules.engine import refine
from tests.samples import T0, movement, vectors

EXAMPLE = Path(__file__).parents[2] / "examples" / "web"
MODEL = os.environ.get("HARNET_WEB_MODEL", "ready:moves")

#: Compiling the runtime's WebAssembly is slow on a busy machine.
PATIENCE_MS = 90_000

ANDROID = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/140.0.0.0 Mobile Safari/537.36"
IPHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 Version/18.0 Mobile Safari/604.1"
IPAD = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 Version/18.0 Safari/605.1.15"

#: Rows of (milliseconds, x, y, z) as events. Nothing arrives without permission.
REPLAY = """rows => rows.forEach(([time, x, y, z]) => {
    const event = new DeviceMotionEvent("devicemotion", {accelerationIncludingGravity: {x, y, z}});
    if (window.permitted) dispatchEvent(Object.defineProperty(event, "timeStamp", {value: time}));
})"""

WATCH = """() => {
    window.shown = [];
    const note = (changes) => shown.push(...changes.map((change) => change.addedNodes[0].data));
    new MutationObserver(note).observe(document.getElementById("activity"), {childList: true});
}"""

HISTORY = """lines => lines.reverse().flatMap(({dataset}) => Array(Number(dataset.steps)).fill(dataset.activity))"""


def phone(agent=ANDROID, answer="granted"):
    """A script that stands in for a phone's browser. Like iOS, it asks for permission only straight after a tap."""
    return f"""
        Object.defineProperty(navigator, "userAgent", {{value: "{agent}"}});
        DeviceMotionEvent.requestPermission = async () => {{
            if (window.event?.type !== "click") throw new DOMException("Needs a tap.", "NotAllowedError");
            window.permitted = "{answer}" === "granted";
            return "{answer}";
        }};"""


@contextmanager
def serving(folder):
    """The page's address on a server of this test's own, and the list of requests that it gets."""
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.requestline)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", requests
        finally:
            server.shutdown()


def copy_of_the_page(folder):
    return shutil.copytree(EXAMPLE, folder / "web", ignore=shutil.ignore_patterns("node_modules", "model"))


@pytest.fixture(scope="module")
def site(ok, tmp_path_factory):
    if not (npm := shutil.which("npm")):
        pytest.fail("npm is not on PATH. On Debian: apt-get install npm.")
    folder = copy_of_the_page(tmp_path_factory.mktemp("example"))
    subprocess.run([npm, "install", "--prefer-offline", "--no-audit", "--no-fund"], cwd=folder, check=True)
    ok("export", f"model={MODEL}", "format=onnx", "raw=true", f"out={folder / 'model'}")
    with serving(folder) as served:
        yield served


@pytest.fixture
def started(visit, site):
    """Opens the page, and presses Start."""

    def start(before):
        opened = visit(site[0], before=before)
        expect(opened.page.get_by_role("button", name="Start")).to_be_enabled(timeout=PATIENCE_MS)
        opened.page.evaluate(WATCH)
        opened.page.get_by_role("button", name="Start").click()
        return opened

    return start


def as_a_browser_gives_it(seconds, xyz, seed=0):
    """Rows of (milliseconds, x, y, z) at about 60 Hz, with jitter and with times rounded to 0.1 ms."""
    periods = np.random.default_rng(seed).uniform(0.7, 1.3, int(seconds[-1] * 60)) / 60
    times = np.cumsum(periods).round(4)
    return np.column_stack([1000 * times, *(np.interp(times, seconds, axis) for axis in xyz.T)])


def ending_mid_hop(rows):
    """`predict` also takes a last step that ends just after the samples do. The page waits for each step's end."""
    settings, seconds = harnet.load_model(MODEL).settings, (rows[:, 0] - rows[0, 0]) / 1000
    hops = (seconds[-1] - settings.window_s) // settings.stride_s - 0.5
    return rows[seconds < settings.window_s + hops * settings.stride_s]


def made_up_rows():
    """Two minutes of four movements, with a hiccup and then a pause that is long enough to start the steps anew."""
    table = movement(seed=0, seconds=30)["accelerometer"]
    rows = as_a_browser_gives_it((table["time"].to_numpy() - T0) / SECOND, table[["x", "y", "z"]].to_numpy())
    seconds = rows[:, 0] / 1000
    in_hiccup = (seconds > 40) & (seconds < 40.7)
    return np.concatenate([ending_mid_hop(rows[(seconds < 70) & ~in_hiccup]), ending_mid_hop(rows[seconds > 77])])


def predicted(rows):
    """What `predict` gives each step; and what it would give if the recording ended with that step."""
    model = harnet.load_model(MODEL)
    times = T0 + np.round(rows[:, 0] * 1000).astype(np.int64) * 1000
    steps = model.prepare(harnet.Recording("ana", "UTC", {"accelerometer": vectors(times, rows[:, 1:])}))
    final = model.predict(steps, embed=False)
    at_once = [refine(final[: step + 1], model.rules).activity[-1] for step in range(len(final))]
    return final.names(final.activity).tolist(), final.names(np.array(at_once)).tolist()


def replayed(page, rows):
    """The final activities in the page's history, and those that it showed as they happened."""
    expect(page.get_by_role("status")).to_have_text("Listening.")
    page.evaluate(REPLAY, rows.tolist())
    page.get_by_role("button", name="Stop").click(timeout=PATIENCE_MS)
    expect(page.get_by_role("status")).to_have_text("Stopped.", timeout=PATIENCE_MS)
    return page.locator("#history li").evaluate_all(HISTORY), page.evaluate("shown")


@pytest.mark.parametrize(("agent", "sign"), [(ANDROID, 1), (IPHONE, -1)], ids=["android", "ios"])
def test_a_replayed_recording_gets_the_activities_of_predict_and_nothing_is_sent(started, site, agent, sign):
    rows, opened = made_up_rows(), started(phone(agent))
    final, at_once = predicted(rows)
    assert len(set(final) - {"unknown"}) > 1 and "unknown" in final
    requests_before = list(site[1])
    assert replayed(opened.page, rows * [1, sign, sign, sign]) == (final, at_once)
    assert site[1] == requests_before and all(request.startswith("GET ") for request in site[1])
    assert sum(opened.page.locator("meter").evaluate_all("all => all.map((m) => m.value)")) == pytest.approx(1, 1e-3)
    assert opened.overflowing() == []


def test_a_real_person_s_movements(started, real_data):
    table = find_people(real_data / "motionsense")[0].read().streams["accelerometer"]
    xyz = table[["x", "y", "z"]].to_numpy()
    pieces = np.concatenate([part[: 20 * 50] for part in np.array_split(xyz, 15)])  # 20 s each, at 50 Hz.
    rows = ending_mid_hop(as_a_browser_gives_it(np.arange(len(pieces)) / 50, pieces))
    final, at_once = predicted(rows)
    assert len(set(final)) > 2 and final != at_once
    assert replayed(started(phone()).page, rows) == (final, at_once)


@pytest.mark.parametrize(("agent", "sign"), [(ANDROID, 1), (IPHONE, -1), (IPAD, -1)], ids=["android", "iphone", "ipad"])
def test_a_phone_that_lies_face_up_has_gravity_on_plus_z(started, agent, sign):
    """A model that is free of orientation would not show a wrong sign."""
    page = started(phone(agent)).page
    page.evaluate("async () => void (await import('./sensors.js')).listen((...sample) => (window.sample = sample))")
    page.evaluate(REPLAY, [[5, sign * 0.5, sign * -1, sign * 9.75], [6, None, None, None]])
    assert page.evaluate("sample") == [5000, [0.5, -1, 9.75]]


def test_the_browser_s_own_events_from_an_emulated_sensor(visit, site):
    page = visit(site[0]).page
    page.context.grant_permissions(["accelerometer", "gyroscope"])
    tools = page.context.new_cdp_session(page)
    for sensor, z in {"accelerometer": 9.81, "linear-acceleration": 0, "gyroscope": 0}.items():
        tools.send("Emulation.setSensorOverrideEnabled", {"enabled": True, "type": sensor})
        tools.send(
            "Emulation.setSensorOverrideReadings", {"type": sensor, "reading": {"xyz": {"x": 0, "y": 0, "z": z}}}
        )
    page.get_by_role("button", name="Start").click(timeout=PATIENCE_MS)
    lying = np.column_stack([np.arange(600) * 16.0, np.tile([0, 0, 9.81], (600, 1))])
    expect(page.locator("#activity")).to_have_text(predicted(lying)[0][0], timeout=PATIENCE_MS)


def test_refused_permission_is_explained(started):
    page = started(phone(IPHONE, answer="denied")).page
    expect(page.get_by_role("status")).to_contain_text("Motion access was refused")
    expect(page.get_by_role("button", name="Start")).to_be_enabled()


def test_a_computer_with_no_sensor_is_told_so(started):
    page = started("delete DeviceMotionEvent.requestPermission").page
    expect(page.get_by_role("status")).to_contain_text("No motion is arriving", timeout=PATIENCE_MS)


@pytest.mark.parametrize(
    ("manifest", "advice"),
    [
        (None, "There is no model/manifest.json. Run: harnet export"),
        ('{"format": "onnx", "inputs": [{"name": "imu"}]}', "needs a raw ONNX export"),
        ('{"format": "onnx", "inputs": [{"name": "accelerometer_count"}], "steps": {"align": "start"}}', "npm install"),
    ],
    ids=["no model", "not raw", "no runtime"],
)
def test_a_missing_step_of_the_setup_is_named(visit, tmp_path, manifest, advice):
    folder = copy_of_the_page(tmp_path)
    if manifest:
        (folder / "model").mkdir()
        (folder / "model" / "manifest.json").write_text(manifest)
    with serving(folder) as (address, _):
        opened = visit(address)
        expect(opened.page.get_by_role("status")).to_contain_text(advice)
        expect(opened.page.get_by_role("button", name="Start")).to_be_disabled()
    opened.errors[:] = [error for error in opened.errors if "404" not in error]
