# LightGBM, on the papers' features. It needs the classical extra.
defaults: [forest, _self_]
name: lightgbm
options: {learning_rate: 0.1, colsample_bytree: 0.3, min_child_samples: 50, reg_lambda: 10, max_bin: 63}
