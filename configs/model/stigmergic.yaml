kind: effort
fusion: context  # or linear, tree
generations: 20
level_balance: 0.15
