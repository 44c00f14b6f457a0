"""A router and its schemas for each resource."""
