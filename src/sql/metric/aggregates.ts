import { QUERY_STARTS, words } from '../lexer/keywords.js';
import type { Range, Tokens } from '../lexer/tokens.js';

/** Names that are known to be aggregate functions. */
const AGGREGATES = words(`
  any_value approx_count_distinct approx_distinct approx_most_frequent approx_percentile approx_quantile approx_set
  approx_top_k arbitrary arg_max arg_max_null arg_max_nulls_last arg_min arg_min_null arg_min_nulls_last argmax argmin
  array_agg avg bit_and bit_or bit_xor bitstring_agg bitwise_and_agg bitwise_or_agg bitwise_xor_agg bool_and bool_or
  checksum corr count count_if count_star countif covar_pop covar_samp entropy every favg first fsum geomean
  geometric_mean group_concat histogram histogram_exact json_agg json_agg_strict json_arrayagg json_group_array
  json_group_object json_group_structure json_object_agg json_objectagg jsonb_agg jsonb_agg_strict jsonb_object_agg
  kahan_sum kurtosis kurtosis_pop last list listagg mad map_agg map_union max max_by mean median merge min min_by mode
  multimap_agg numeric_histogram percentile_cont percentile_disc product qdigest_agg quantile quantile_cont
  quantile_disc range_agg range_intersect_agg reduce_agg regr_avgx regr_avgy regr_count regr_intercept regr_r2
  regr_slope regr_sxx regr_sxy regr_syy reservoir_quantile sem skewness stddev stddev_pop stddev_samp string_agg sum
  sum_no_overflow sumkahan tdigest_agg var_pop var_samp variance wavg weighted_avg xmlagg`);

/** The aggregates of every target. A user's own scalar function may have the name of any other. */
export const STANDARD_AGGREGATES = words('count sum avg min max');

/** The aggregates that the range calls for its own SELECT: not as window functions, and not in a subquery. */
export function aggregatesIn(tokens: Tokens, { from, to }: Range): string[] {
  const names: string[] = [];
  for (let at = from; at < to; at++) {
    if (tokens.key(at) !== '(') continue;
    if (QUERY_STARTS.has(tokens.key(at + 1)) && tokens.key(at - 1) !== 'trim') at = tokens.partner(at);
    else if (at > from && isAggregateCall(tokens, at)) names.push(tokens.key(at - 1));
  }
  return names;
}

function isAggregateCall(tokens: Tokens, opener: number): boolean {
  if (!tokens.isWordOrQuoted(opener - 1)) return false;
  const close = tokens.after(opener);
  let next = close;
  if (tokens.match(next, 'within', 'group', '(')) next = tokens.after(next + 2);
  if (tokens.match(next, 'filter', '(')) next = tokens.after(next + 1);
  // Only an aggregate takes DISTINCT, WITHIN GROUP or FILTER, so these reveal a user's own.
  const known = AGGREGATES.has(tokens.identifier(opener - 1).text.toLowerCase());
  if (!known && next === close && tokens.key(opener + 1) !== 'distinct') return false;
  return tokens.key(tokens.key(next + 1) === 'nulls' ? next + 2 : next) !== 'over';
}
