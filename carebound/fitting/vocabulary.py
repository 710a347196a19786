"""The words that hospitals make their categories of. A word that is not here may be somebody's name."""

import re

_PLACES = """
ward unit bay bed room suite theatre theater clinic centre center department dept hospital infirmary site wing
floor level block zone area annex annexe lounge corridor cubicle chair trolley station pod lab laboratory home
house hospice community campus practice team service panel list main general royal county city district
university north south east west central upper lower ground front side reception desk hub ambulance office
st saint
"""
_SPECIALTIES = """
medical medicine med surgical surgery surg rehab rehabilitation cardiac cardio coronary heart chest thoracic
cardiothoracic respiratory resp pulmonary lung renal kidney liver gastro colorectal bowel breast vascular
neuro neurosurgery neurosurgical stroke trauma ortho orthopaedic orthopedic spinal spine plastic burn oral
dental maxillofacial ear nose throat eye skin hip knee hand foot ankle shoulder elbow limb joint back head
neck elderly older frail frailty adult child children paed peds infant neonatal newborn nursery maternity
obstetric obs gynae gyn antenatal postnatal labour labor delivery birth midwifery women men male female mental
health psych palliative cancer tumour tumor chemo infectious infection disease diabetes diabetic endocrine
dialysis haemodialysis hemodialysis transplant pain sleep sepsis fracture injury illness internal family
primary secondary tertiary specialist specialty speciality anaesthetic anaesthesia anesthesia bariatric covid
flu isolation telemetry intensive critical care dependency intermediate stepdown observation ambulatory social
"""
_CLASSES = """
emergency elective nonelective planned unplanned scheduled unscheduled booked unbooked urgent nonurgent
routine soon immediate expedited semi non very less standard priority acute subacute chronic major minor resus
resuscitation inpatient outpatient daycase day night overnight morning afternoon evening weekday weekend case
patient regular ordinary usual normal special new first second third follow followup repeat return review
readmission direct self walk walkin referral referred suspected two week wait waiting short long stay high
medium low moderate mild severe complex simple fast slow track stream red amber orange yellow green blue white
black category cat class type group tier band grade stage step phase part other unknown unspecified recorded
known yes true false total all private public insured overseas virtual telephone phone video online face
remote same mixed outlier delayed attender attendance attended missed cancelled show year month age over under
"""
_ACTIVITIES = """
arrive arrival register registration book booking check checkin checkout triage assess assessment consult
consultation examine examination exam see seen treat treatment admit admitted admission transfer discharge
discharged depart departure leave left release exit start end finish complete completed begin test result
blood sample swab urine scan scanning imaging image ray xray ultrasound echo procedure operation op pre post
preop postop prep preparation recovery recover decision diagnosis diagnostic investigation screening vaccine
vaccination injection infusion transfusion antibiotic liquid fluid medication drug prescription prescribe
pharmacy dispense dressing plaster therapy physio visit appointment session round handover report request
order payment billing cleaning transport porter vital sign history consent monitoring intake biopsy take give
leucocyte lactic acid doctor nurse nursing physician surgeon clinician consultant registrar provider senior
junior locum practitioner midwife therapist and of for to in out up on at by with not no the via from
"""
_INITIALS = """
icu itu hdu ccu nicu picu scbu micu sicu cicu cvicu tsicu pacu amu mau sau eau cdu ssu asu hasu dsu aau ed er
utc ucc miu sdec ent gi gp or ct mri ecg ekg eeg crp iv ww opd op ip dc el nel em esi ctas mts nhs dna am pm
"""
#: Each in the singular.
CARE = frozenset(" ".join([_PLACES, _SPECIALTIES, _CLASSES, _ACTIVITIES, _INITIALS]).split())
CARE_ENDING = re.compile(
    r"...(olog(y|ie|ia|ic|ical|ist)|iatr(y|ie|ia|ic)|ectomy|otomy|oscopy|ography|ogram|plasty|therap(y|ie))$"
)
#: Chinese, Japanese and Korean put no space before "department", "ward", "room" or "patient".
CARE_MARK = re.compile("[科棟病室区區院診诊救急術术검과]|병동|병실|응급|외래|입원")
#: Wards are often called so, but so are some people.
WARD_NAMES = frozenset(
    """
    alder ash aspen beech birch cedar cherry chestnut elm fir hawthorn hazel holly juniper larch laurel lime
    linden maple oak pine poplar redwood rowan spruce sycamore walnut willow yew bluebell daffodil daisy fern
    heather iris ivy jasmine lavender lily orchid poppy primrose rose snowdrop sunflower tulip violet dolphin
    eagle falcon heron kestrel kingfisher lark osprey otter puffin robin swan wren coral diamond emerald gold
    jade opal pearl purple ruby sapphire silver alpha beta gamma delta avon severn thames trent albert
    alexandra victoria cavell curie fleming harvey jenner lister nightingale seacole
    """.split()  # noqa: SIM905
)
