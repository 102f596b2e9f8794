"""The BLE gateway, and simulated devices. Nothing here imports Django; docs/gateway.md is the manual.

device ─ link ─ trackers ─ spool ─ uploader ─ server
"""
