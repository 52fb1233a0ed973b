"""The nodes: sessions, messages, documents and ingestion, and installing their firmware."""
