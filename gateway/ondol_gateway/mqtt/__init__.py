"""The gateway's MQTT client, the built-in broker, and their topics, logins and TLS."""
