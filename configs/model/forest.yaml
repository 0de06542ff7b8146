# scikit-learn's random forest, on the papers' features. The other classical models take these keys too.
kind: classical
name: forest  # the classical model: forest, lightgbm, vote or cascade
orientation: ${orientation}  # fixed takes Guo's 240 motion features; free the same statistics along and across gravity
max_rows: 300000  # learn from a random sample of at most so many steps
options: {n_estimators: 100}  # arguments of scikit-learn's forest, or of LightGBM
novelty: {scorer: none, threshold: rate, false_alarms: 0.1, landmarks: 2000}
