"""Measurements that run from a checkout, on loopback."""
