kind: classical
name: forest
orientation: ${orientation}
max_rows: 300000
options: {n_estimators: 100}
novelty: {scorer: none, threshold: rate, false_alarms: 0.1, landmarks: 2000}
