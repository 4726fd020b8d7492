#include "graphl0/data.hpp"

#include <utility>

#include "api/conditional.hpp"
#include "data/data_store.hpp"

namespace graphl0 {

Data::Data(std::shared_ptr<const detail::DataStore> store) : store_(std::move(store)) {}

Data Data::from_samples(MatrixView samples, const DataOptions& options) {
  detail::Monitor monitor(std::nullopt, {});
  detail::ThreadPool pool(1);
  const detail::Blas blas = detail::Blas::linked();
  return detail::scaled_as_asked(
      detail::DataStore::from_samples(samples, options,
                                      {pool, monitor, detail::baseline::kKernels, blas}),
      options, {}, {});
}

Data Data::from_covariance(MatrixView covariance, std::int64_t n_samples,
                           const DataOptions& options) {
  detail::Monitor monitor(std::nullopt, {});
  return detail::scaled_as_asked(
      detail::DataStore::from_covariance(covariance, n_samples, options, detail::Blas::linked(),
                                         monitor),
      options, {}, {});
}

std::int64_t Data::n_samples() const { return store_->n_samples(); }
int Data::n_variables() const { return store_->size(); }
const std::vector<double>& Data::location() const { return store_->location(); }
const std::vector<double>& Data::scale() const { return store_->scale(); }

}  // namespace graphl0
