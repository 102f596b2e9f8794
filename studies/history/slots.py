from common import slots

slots.link("study.nav", "Audit trail", "study-audit", 72)
slots.link("admin", "Audit trail", "installation-audit", 80)
