"""The layouts of public sources, rebuilt with synthetic counts. Each is named after its system."""

import datetime

import pytest
from pytest import approx

from sheets import BOTH, MONTHS, NAMES, OTHER, WEEKLY, by_month, down, monthly, patients, read, shared_by_day, text
from sheets import week_starts as starts
from support import WAVE

SUNDAY, WEEKS = "2022-01-02", list(enumerate(WEEKLY, 1))  # the first epidemiological week of 2022
FROM_SUNDAY, PEOPLE = shared_by_day(SUNDAY), list(enumerate(patients()))
LATER = datetime.timedelta(9)


def table(header, rows, separator=","):
    return text(header.split(","), *rows, separator=separator)


SYSTEMS = {
    "InfoDengue, Brazil": (
        table(
            "data_iniSE,SE,casos_est,casos_est_min,casos,p_rt1,p_inc100k,Localidade_id,nivel,id,tweet,Rt,pop,tempmin,"
            "casprov,notif_accum_year",
            [
                [day, 202200 + week, count + 1.5, count, count, 0.4, count / 7, 0, week % 3, 35503082022 + week, week]
                + [1.1, 900000, 20.5, count // 2, sum(WEEKLY)]
                for day, (week, count) in zip(starts(SUNDAY), WEEKS, strict=True)
            ][::-1],
        ),
        {},
        FROM_SUNDAY,
    ),
    "Weekly Infectious Disease Bulletin, Singapore": (
        table(
            "epi_week,disease,no._of_cases",
            [
                [f"2022-W{week:02d}", disease, number]
                for week, count in WEEKS
                for disease, number in (("Cholera", 0), ("Dengue Fever", count - 2), ("Dengue Haemorrhagic Fever", 2))
            ],
        ),
        {"where": "disease=Dengue Fever + Dengue Haemorrhagic Fever"},
        FROM_SUNDAY,
    ),
    "Department of Health, Philippines, on HDX": (
        table(
            "loc,cases,deaths,date,Region",
            [["#adm2+name", "#affected+infected", "#affected+killed", "#date", "#region"]]
            + [
                [place, count + extra, 0, day, "REGION V-BICOL REGION"]
                for place, extra in (("ALBAY", 0), ("MASBATE", 40))
                for day, count in zip(starts(SUNDAY, form="%m/%d/%Y"), WEEKLY, strict=True)
            ],
        ),
        {"region": "Albay", "weeks": "starting"},
        FROM_SUNDAY,
    ),
    "national surveillance system, Argentina": (
        table(
            "departamento_id,departamento_nombre,provincia_id,provincia_nombre,año,semanas_epidemiologicas,"
            "evento_nombre,grupo_edad_id,grupo_edad_desc,cantidad_casos",
            [
                [code, name, 66, "Salta", 2022, week, event, age, band, number]
                for week, count in WEEKS
                for code, name, event, age, band, number in (
                    (66028, "Capital", "Dengue", 8, "De 25 a 34 años", count - 4),
                    (66028, "Capital", "Dengue", 9, "De 35 a 44 años", 1),
                    (66126, "Orán", "Dengue", 8, "De 25 a 34 años", 3),
                    (66126, "Orán", "Enfermedad por Virus del Zika", 8, "De 25 a 34 años", 2),
                )
            ],
            ";",
        ),
        {"region": "Salta"},
        FROM_SUNDAY,
    ),
    "ArboNET by week, United States": (
        table(
            "Year,Travel status,Week,Reported cases",
            [
                [2022, status, f"{week:02d}", number]
                for week, count in WEEKS
                for status, number in (("All", count), ("Locally acquired", count - 3), ("Travel associated", 3))
            ],
        ),
        {},
        FROM_SUNDAY,
    ),
    "NNDSS weekly data, United States": (
        table(
            "Reporting Area,Current MMWR Year,MMWR WEEK,Label,Current week,Previous 52 week Max,"
            "Cumulative YTD Current MMWR Year,Cumulative YTD Previous MMWR Year",
            [
                [area, 2022, week, label, number, 99, sum(WEEKLY[:week]), week]
                for week, count in WEEKS
                for area in ("FLORIDA", "TEXAS")
                for label, number in (("Pertussis", 4), ("Dengue", count if area == "FLORIDA" else week % 3))
            ],
        ),
        {"region": "Florida"},
        FROM_SUNDAY,
    ),
    "Weekly Epidemiological Report, Sri Lanka": (
        table(
            "year,week,start.date,end.date,district,cases",
            [
                [2023, (week + 50) % 52 + 1, first, last, "Colombo", count]
                for first, last, (week, count) in down(
                    *(starts("2022-12-24", shift, "%m/%d/%Y") for shift in (0, 6)), WEEKS
                )
            ],
        ),
        {},
        shared_by_day("2022-12-24"),
    ),
    "OpenDengue's temporal extract": (
        table(
            "adm_0_name,adm_1_name,adm_2_name,full_name,ISO_A0,FAO_GAUL_code,IBGE_code,calendar_start_date,"
            "calendar_end_date,Year,dengue_total,case_definition_standardised,S_res,T_res,UUID,region",
            [
                ["AVALON", "NA", "NA", "AVALON", "AVA", 9, "NA", first, last, 2022, count, kind, "Admin0", "Week"]
                + [f"MOH-AVA-2022-W01-{week}", "SEARO"]
                for first, last, (week, count), kind in down(
                    starts(SUNDAY), starts(SUNDAY, 6), WEEKS, ["Total", "Suspected"] * 11
                )
            ]
            + [
                ["AVALON", name, "NA", f"AVALON {name}", "AVA", code, "NA", "2022-01-01", "2022-12-31", 2022, 500]
                + ["Total", "Admin1", "Year", "MOH-AVA-2022-Y01-00", "SEARO"]
                for name, code in (("NORTH", 901), ("SOUTH", 902))
            ],
        ),
        {"region": "Avalon"},
        FROM_SUNDAY,
    ),
    "WHO's global dengue dashboard": (
        table(
            "date,date_lab,who_region_long,country,cases",
            [
                [f"{month}-01", f"{name} 2020", "South-East Asia Region", country, number]
                for month, name, count, other in down(MONTHS, NAMES, WAVE, OTHER)
                for country, number in (("Avalon", count), ("Lyonesse", other))
            ],
        ),
        {"region": "South-East Asia Region"},
        monthly(BOTH),
    ),
    "a district office's monthly return, Indonesia": (
        table(
            "tahun,bulan,nama_bulan,kasus_laki_laki,kasus_perempuan,total_kasus,total_meninggal,status_kelengkapan,"
            "sumber_data",
            [
                [2020, month, name, men, women, men + women, 0, "Lengkap", "Laporan DBD Dinkes"]
                for month, name, men, women in down(range(1, 12), NAMES[:11], WAVE[:11], OTHER[:11])
            ]
            + [[2020, 12, "Des", "", "", "", "", "Data Belum Tersedia", "Laporan DBD Dinkes"]],
        ),
        {},
        monthly(BOTH[:11], MONTHS[:11]),
    ),
    "a city's weeks beside its weather, Philippines": (
        table(
            "Time,Rainfall,MaxTemperature,Wind,Humidity,Cases",
            [[f"2022-w{week}", 9.93, 29.4, 11.3, 86.2, count] for week, count in WEEKS],
        ),
        {},
        FROM_SUNDAY,
    ),
    "SINAN's list of notifications, Brazil": (
        table(
            "TP_NOT,ID_AGRAVO,DT_NOTIFIC,SEM_NOT,NU_ANO,SG_UF_NOT,DT_SIN_PRI,SG_UF,CLASSI_FIN,EVOLUCAO,HOSPITALIZ,CS_SEXO",
            [
                [2, "A90", day + LATER, f"2020{day:%V}", 2020, 35 - at % 2, day, 35, 10 + at % 3, 1, 1 + at % 2]
                + ["FM"[at % 2]]
                for at, day in PEOPLE
            ],
        ),
        {"region": "all"},
        monthly(OTHER),
    ),
    "open data on dengue, Mexico": (
        table(
            "FECHA_ACTUALIZACION,ID_REGISTRO,SEXO,EDAD_ANOS,ENTIDAD_ASIG,MUNICIPIO_ASIG,FECHA_SIGN_SINTOMAS,"
            "TIPO_PACIENTE,DEFUNCION,RESULTADO_PCR,ESTATUS_CASO",
            [
                ["05/01/2021", 70001 + 3 * at, 1 + at % 2, 7 * at % 80, 14, 39 + at % 3, f"{day:%d/%m/%Y}", 1 + at % 2]
                + [2, 1 + at % 5, 1 + at % 3]
                for at, day in PEOPLE
            ],
        ),
        {"region": "14"},
        monthly(OTHER),
    ),
    "the epidemiology centre's list of cases, Peru": (
        table(
            "departamento,provincia,distrito,enfermedad,ano,semana,diagnostico,ubigeo,edad,tipo_edad,sexo",
            [
                ["PIURA", "SULLANA", "SULLANA", f"DENGUE {'SIN' if at % 4 else 'CON'} SIGNOS DE ALARMA", 2022, week]
                + [f"A97.{at % 4 == 0:d}", 200601, 7 * at % 80, "A", "FM"[at % 2]]
                for week, count in WEEKS
                for at in range(count)
            ],
        ),
        {},
        FROM_SUNDAY,
    ),
    "a city's list of cases, Philippines": (
        table(
            "CASE ID,DOnset,(Current Address) Barangay,DOB,Sex",
            [
                [
                    f"C-{at:04d}",
                    day,
                    ["Agdao", "Talomo"][at % 2],
                    f"{at % 12 + 1}/{at % 11 + 1}/19{at % 90 + 10}",
                    "MF"[at % 2],
                ]
                for at, day in PEOPLE
            ],
        ),
        {"region": "all"},
        monthly(OTHER),
    ),
    "daily confirmed cases, Taiwan": (
        table(
            "發病日,通報日,性別,年齡層,居住縣市,是否境外移入,確定病例數",
            [
                [f"{day:%Y/%m/%d}", f"{day + LATER:%Y/%m/%d}", "男女"[at % 2], "30-34", "台南市", "否", 1]
                for at, day in enumerate(patients(WAVE))
            ],
        ),
        {},
        monthly(WAVE),
    ),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_systems(write, system):
    content, options, expected = SYSTEMS[system]
    assert by_month(read(write("export.csv", content), **options)) == approx(expected)
