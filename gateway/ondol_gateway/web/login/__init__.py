"""Who may use the pages and the HTTP API."""
