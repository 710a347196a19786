"""Patient flow from tables: one network of steps that share resources, and three cards in front of it."""

from models.pathway.beds import Beds
from models.pathway.emergency import Emergency
from models.pathway.scenario import Pathway
from models.pathway.waiting_list import WaitingList

SCENARIOS = [Beds, Emergency, WaitingList, Pathway]
