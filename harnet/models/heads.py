HEADS = {}
