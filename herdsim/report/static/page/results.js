// The results and curves of a variant in one place, from the arrays that area_data.py and farm_data.py lay out.
// Area 0 is all farms; the breeds follow, and then the regions.

const farms = data.farms;
const areaNames = [null, ...data.areas.breeds, ...data.areas.regions];
const isBreed = (area) => area > 0 && area <= data.areas.breeds.length;
const RESULT_ROWS = 5;

function areaText(area) {
  if (area === 0) return "all farms";
  return isBreed(area) ? `${areaNames[area]} farms` : `farms in ${areaNames[area]}`;
}

const isInArea = (farm, area) => area === 0 || (isBreed(area) ? farms.breeds : farms.regions)[farm] === areaNames[area];
const fromRoot = (code, steps) => (code ? ((code - 1) / steps) ** 2 : NaN);

const loadAreas = remembered(async (locus) => {
  const block = data.areas.blocks[locus];
  const [curves, done, reached] = await Promise.all([block.curves, block.done, block.reached].map(unpackDecimal));
  const hasCurves = (area) => data.areas.regionCurves || area <= data.areas.breeds.length;
  return {
    curve: (name, scenario, area) => (hasCurves(area) ? curves(data.areas.curveNames.indexOf(name), scenario, area) : null),
    done: (scenario, area) => done(scenario, area),
    start: (area) => reached(RESULT_ROWS, 0, area)[0],
    result(scenario, area, goal) {
      const [chance, state, ...years] = [0, 4, 1, 2, 3].map((row) => reached(row, scenario, area)[goal]);
      const [low, median, high] = years.map((year) => (Number.isNaN(year) ? Infinity : year));
      return { chance, low, median, high, state };
    },
  };
});

function farmResult(table, firstRow, column) {
  const [chance, low, median, high, state] = [0, 1, 2, 3, 4].map((row) => table(firstRow + row)[column]);
  const year = (code) => (code === farms.never ? Infinity : code);
  return { chance: chance / farms.tableSteps, low: year(low), median: year(median), high: year(high), state };
}

// The farms that the page lists for one variant. `result` is worked out only for those that are asked about.
const loadFarms = remembered(async (scenario, locus) => {
  const table = await unpackWhole(farms.blocks[scenario][locus].table);
  const [gaps, hasCurve, starts, laters] = [0, 1, 2, 3].map((row) => table(row));
  let farm = 0;
  let curves = 0;
  return Array.from(gaps, (gap, column) => ({
    farm: (farm += gap),
    curveColumn: hasCurve[column] ? curves++ : null,
    today: fromRoot(starts[column], farms.tableSteps),
    later: fromRoot(laters[column], farms.tableSteps),
    result: (goal = 0) => farmResult(table, 4 + RESULT_ROWS * goal, column),
  }));
});

// Every farm, for all variants at once.
const loadFarmsOverall = remembered(async (scenario) => {
  const table = await unpackWhole(farms.overall[scenario]);
  const [copies, commonest, slowest] = [0, 1, 2].map((row) => table(row));
  return farms.ids.map((_, farm) => ({
    farm,
    today: copies[farm] / farms.tableSteps,
    commonest: commonest[farm],
    slowest: slowest[farm],
    result: () => farmResult(table, 3, farm),
  }));
});

const loadFarmCurves = remembered((scenario, locus) => unpackWhole(farms.blocks[scenario][locus].curves));

async function farmCurve(scenario, locus, column) {
  const steps = await loadFarmCurves(scenario, locus);
  let code = 0;
  return allYears.map((_, year) => {
    const zigzag = steps(year)[column];
    code += (zigzag >>> 1) ^ -(zigzag & 1);
    return fromRoot(code, farms.curveSteps);
  });
}

// What is known of a variant under a scenario on a farm or in an area. `curve` and `band` are the frequency of the
// harmful allele, or of the wanted one. For a wanted allele, `today` and `later` are the share of milking cows with
// two copies, and otherwise the frequency. A farm has no band.
async function courseOf(locus, scenario, { area, farm }) {
  const { wanted, goalIsWanted } = data.loci[locus];
  const ofNamedAllele = (curve) => (curve && goalIsWanted ? curve.map((share) => 1 - share) : curve);
  if (farm !== null) {
    const row = (await loadFarms(scenario, locus)).find((each) => each.farm === farm);
    if (!row) return { today: NaN, later: NaN, result: () => null, curve: () => null, band: null };
    const curve = async () => (row.curveColumn === null ? null : ofNamedAllele(await farmCurve(scenario, locus, row.curveColumn)));
    return { ...row, curve, band: null };
  }
  const areas = await loadAreas(locus);
  const [mean, low, high] = ["freq_mean", "freq_p05", "freq_p95"].map((name) => ofNamedAllele(areas.curve(name, scenario, area)));
  const twoCopies = areas.curve("main_two_wanted_mean", scenario, area);
  return {
    today: wanted ? (twoCopies?.[0] ?? NaN) : areas.start(area),
    later: twoCopies?.[data.milestone] ?? NaN,
    result: (goal = 0) => areas.result(scenario, area, goal),
    curve: () => mean,
    band: mean && data.replicates > 1 ? [low, high] : null,
  };
}
