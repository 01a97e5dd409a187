"""Drivers for the real BDD tools, one module each, behind the interface in `manager`."""
