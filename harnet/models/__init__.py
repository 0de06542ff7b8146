"""Plain `nn.Module`s: encoders, fusion, temporal networks and heads."""
