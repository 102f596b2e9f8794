from common import slots

slots.link("study.nav", "Audit trail", "study-audit", 90)
slots.link("admin", "Audit trail", "installation-audit", 80)
