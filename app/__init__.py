"""Self-hosted face identification with LR-S-PFSRC."""

__version__ = "0.1.0"
