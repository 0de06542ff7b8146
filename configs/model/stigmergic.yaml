# The physical activity level, by the stigmergic receptive fields of Alfeo 2017.
kind: effort
fusion: context  # what joins the signals: linear (the paper's), tree, or context, which also sees nearby windows
generations: 20  # how many generations of differential evolution tune the fields
level_balance: 0.15  # how much more rare levels weigh in the fusion, from 0 (no weights) to 1 (all levels equal)
