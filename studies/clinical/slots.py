from common import slots

slots.link("subject.tabs", "Observations", "observation-list", 54)
slots.link("subject.tabs", "Events", "clinicalevent-list", 56)

for _slot in ("subject.actions", "trends.actions", "observations"):
    slots.link(_slot, "Record observations", "observation-add", 30)
for _slot in ("trends.actions", "clinical events"):
    slots.link(_slot, "Record an event", "clinicalevent-add", 32)
slots.edit_and_void("observation", "clinicalevent")
