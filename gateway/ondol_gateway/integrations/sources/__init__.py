"""The services, files and topics that weather and prices come from."""
