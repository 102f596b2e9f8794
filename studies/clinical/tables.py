import django_tables2 as tables

from common.tables import Table


class ObservationTable(Table):
    taken_at = tables.DateTimeColumn(linkify=True)
    metric = tables.TemplateColumn("{{ record.metric|metric_label }}")
    reading = tables.Column("Value", order_by="value")
    side = tables.Column()
    created_by = tables.Column("Entered by", order_by="created_by__username")

    class Meta(Table.Meta):
        empty_text = "No observations yet. Record a weight, a blood pressure or a NYHA class."


class ClinicalEventTable(Table):
    occurred_at = tables.DateTimeColumn(linkify=True)
    kind = tables.Column()
    description = tables.Column()
    ended_at = tables.DateTimeColumn()

    class Meta(Table.Meta):
        empty_text = "No events yet. Record admissions and medication changes, and they show on the trends."
