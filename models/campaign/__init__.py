"""A flu and TB campaign: staffing a clinic and its laboratory together."""

from models.campaign.scenario import Campaign

SCENARIO = Campaign
