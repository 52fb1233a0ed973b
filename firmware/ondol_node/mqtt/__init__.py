"""A non-blocking MQTT 3.1.1 client for QoS 0, which only raises, and the `link` over it, which recovers."""
