from analytics.alerts import mail
from common.jobs.schedule import every


@every(seconds=60, queue="short")
def send_alert_emails() -> None:
    mail.send_pending()
