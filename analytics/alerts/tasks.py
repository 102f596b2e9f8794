from analytics.alerts import devices, mail
from common.jobs.schedule import every


@every(seconds=20, queue="short")
def check_devices() -> None:
    devices.check_devices()


@every(seconds=60, queue="short")
def send_alert_emails() -> None:
    mail.send_pending()
