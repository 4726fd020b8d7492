#include "graphl0/data.hpp"

#include <utility>

#include "api/conditional.hpp"
#include "data/data_store.hpp"

namespace graphl0 {
namespace detail {
namespace {

template <class Prepare>
Data prepared_data(const DataOptions& options, const Prepare& prepare) {
  Data data = run_to_the_end(options.host, prepare);
  if (!options.conditional) return data;
  Schedule schedule(Resources(options.host), poll_of(options.host));
  return on_conditional_scale(data, schedule);
}

}  // namespace
}  // namespace detail

Data::Data(std::shared_ptr<const detail::DataStore> store) : store_(std::move(store)) {}

Data Data::from_samples(MatrixView samples, const DataOptions& options) {
  return detail::prepared_data(options, [&](const detail::Context& context) {
    return detail::DataStore::from_samples(samples, options, context);
  });
}

Data Data::from_covariance(MatrixView covariance, std::int64_t n_samples,
                           const DataOptions& options) {
  return detail::prepared_data(options, [&](const detail::Context& context) {
    return detail::DataStore::from_covariance(covariance, n_samples, options, context.blas,
                                              context.monitor);
  });
}

std::int64_t Data::n_samples() const { return store_->n_samples(); }
int Data::n_variables() const { return store_->size(); }
const std::vector<double>& Data::location() const { return store_->location(); }
const std::vector<double>& Data::scale() const { return store_->scale(); }

}  // namespace graphl0
