from common import slots

slots.link("session.actions", "Upload a recording", "recording-upload", 10)
