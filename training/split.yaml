# Who is trained on, who may guide a choice, and who is only scored.
#
# Each entry lists patterns of recordings' names. Whoever is in neither list is trained on, which
# only the licences of `physiology`, `ti_profiles` and the `night_` sets allow. A person is in one
# part only. The test part is every third person, or recording where people are not named.

physiology: &intensive_care
  validation: [p06, p16, p28]
  test: [p04, p09, p13, p18, p22, p27, p31, p36]
clear_pulse: *intensive_care
hidden_pulse: *intensive_care
ti_profiles:
  validation: [p06_*, p16_*, p28_*]
  test: [p04_*, p09_*, p13_*, p18_*, p22_*, p27_*, p31_*]

night_stages:
  validation: [p06, p12]
  test: [p04, p09, p13]
night_movement:
  validation: [p06, p16, p28]
  test: [p04, p09, p13, p18, p22, p27, p31]
night_events:
  validation: [p06, p16]
  test: [p04, p09, p13, p18, p22]
# One person may have several of these nights, so none is trained on.
night_beats:
  validation: [a01, a03, b01]
  test: [a04, a06, a07, a09, a1*, b02, b04, b05, c*]

a121_belt:
  validation: ["00", "02", "05", "06", "09", "11"]
  test: ["03", "08"]
bgt60_ecg:
  validation: ["00", "02", "05", "06", "09", "11", "14", "15", "18", "20", "23", "24", "27", "29",
    "32", "33", "36", "38", "41", "42", "48", "50", "53", "54", "57", "59", "62", "63"]
  test: ["03", "08", "12", "17", "21", "26", "30", "35", "39", "47", "51", "56", "60"]
cw_sixport:
  validation: [empty_30cm, empty_55cm, empty_upfront_55cm, empty_upfront_70cm,
    empty_upfront_tilted_55cm, fan_30cm, fan_upfront_30cm, fan_upfront_50cm_mode2,
    fan_upfront_tilted_30cm, fan_upfront_tilted_40cm, person_a, person_b]
  test: [empty_upfront_30cm, empty_upfront_tilted_40cm, fan_55cm, fan_upfront_55cm,
    fan_upfront_tilted_70cm]
iwr1443_ecg:
  validation: [empty_a, p01, p04, p06, p09, p10]
  test: [p03, p07]
ld6002:
  validation: [a, c]
  test: [d]
mmwave_ecg:
  validation: [p01_*]
  test: [p03_*]
mr60bha2:
  validation: [empty_a, paced12, paced20_shallow, seated_a, watch]
  test: [empty_b, paced15_b, paced20_deep, seated_c]
paced_28ghz:
  validation: [background_*, rate12_2, rate15_1, rate18_*, rate19_2, rate20_1, rate21_*, rate22_2,
    rate24_1, rate27_*, rate30_2]
  test: [rate12_1, rate15_2, rate19_1, rate20_2, rate22_1, rate24_2, rate30_1]
x4_uwb:
  validation: ["*"]
  test: []
