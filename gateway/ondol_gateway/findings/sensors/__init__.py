"""Doubting sensors: each reading is held against its own past, the other probes, the model and the forecast."""
