"""Bases for the REST API. An app lists its view sets in `api.ROUTES`."""
