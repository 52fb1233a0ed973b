"""What the gateway sends a node to hold: checked, applied and kept in flash."""
