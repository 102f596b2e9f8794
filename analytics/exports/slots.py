from common import slots

slots.link("study.nav", "Exports", "export-list", 70)
