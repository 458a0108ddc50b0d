"""A made-up valley whose loads can be worked out by hand.

Head (0.5) splits 3:1 into Main (0.8) and Canal (1), which meet again in Mouth (0.9). Sink delivers
nothing to Mouth. So a kilogram reaches the sea as 0.5 x 0.85 x 0.9 = 0.3825 from Head, 0.72 from
Main, 0.9 from Mouth and 0 from Sink.
"""

from tests.watersheds import write

FILES = {
    "rivers": """river,downstream,delivery,fraction
Head,Main,0.5,0.75
Head,Canal,0.5,0.25
Main,Mouth,0.8,
Canal,Mouth,1,
Sink,Mouth,0,
Mouth,,0.9,
""",
    "land": """land,river,county,state
Hills,Head,01001,AA
Plain,Main,01003,AA
Port,Mouth,02001,BB
Karst,Sink,02003,BB
""",
    "sources": """land,river,operand,sector,load,unit
Hills,Head,nitrogen,agriculture,1000,kg
Hills,Head,nitrogen,developed,200,kg
Plain,Main,nitrogen,agriculture,500,kg
Port,Mouth,nitrogen,agriculture,100,kg
Port,Mouth,nitrogen,developed,300,kg
Karst,Sink,nitrogen,agriculture,700,kg
Hills,Head,phosphorus,agriculture,40,kg
""",
}
FARMS_AT_SEA = {"01001": 382.5, "01003": 360.0, "02001": 90.0, "02003": 0.0}
AT_SEA = {"01001": 459.0, "01003": 360.0, "02001": 360.0, "02003": 0.0}

TABLES = {
    "economy": """fips,year,farm_gdp,gdp,unit
1001,2017,1,50,thousands of dollars
1001,2018,2,60,thousands of dollars
1003,2018,1,70,thousands of dollars
2001,2018,(D),80,thousands of dollars
2003,2018,0,90,thousands of dollars
""",
    "people": "county,population\n01001,100\n01003,40\n02001,720\n",
    "targets": """state,operand,target,unit,stage,sector,source,agency
AA,nitrogen,0.7,t,eot,,A plan,Water Board
BB,nitrogen,1000,lb,eot,,,
BB,nitrogen,500,kg,eos,agriculture,A plan,
""",
}


def link(model, folder, **tables):
    """Link each text as NAME.csv. Returns the report on the last."""
    return model.link(write(folder / "tables", **tables)).files[-1]


def column(table, key, name):
    return dict(zip(table[key], table[name], strict=True))
