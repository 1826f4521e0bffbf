"""Thanx: the HTTP client, the budget for calls, and the broker that reuses, mints and enrols."""
