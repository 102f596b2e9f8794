from common import slots

slots.link("study.nav", "Agreement", "study-agreement", 40)
