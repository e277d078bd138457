"""The on-screen renderer of figures."""
