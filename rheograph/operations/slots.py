from common import slots

slots.link("admin", "Status", "status", 90)
