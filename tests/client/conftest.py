from tests.support.clients import client, empty, gallery, nowhere, pauses, relay, service

__all__ = ["client", "empty", "gallery", "nowhere", "pauses", "relay", "service"]
