"""The minute by minute work: readings in, through pulses and guards, to the outputs."""
