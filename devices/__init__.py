"""The hardware: types, units and gateways. It knows no subject."""
