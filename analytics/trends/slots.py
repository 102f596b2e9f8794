from analytics.trends.views import has_artery_page, has_heart_failure_page
from common import slots

slots.link("subject.tabs", "Heart failure", "subject-heart-failure", 10, when=has_heart_failure_page)
slots.link("subject.tabs", "PAD", "subject-pad", 12, when=has_artery_page)
