"""History, kept until the gateway has committed it. `segments` has the format in flash."""
