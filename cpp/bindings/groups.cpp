// The joint fit of several groups.
#include "graphl0/groups.hpp"

#include <pybind11/stl.h>

#include <vector>

#include "listener.hpp"
#include "parts.hpp"

namespace graphl0::bindings {

void bind_groups(py::module_& module) {
  py::class_<GroupsConfig>(module, "GroupsConfig")
      .def(py::init<>())
      .def_readwrite("seed", &GroupsConfig::seed)
      .def_readwrite("sweeps", &GroupsConfig::sweeps)
      .def_readonly("prior", &GroupsConfig::prior)
      .def_readwrite("unobserved", &GroupsConfig::unobserved)
      .def_readwrite("certify", &GroupsConfig::certify)
      .def_readwrite("refit", &GroupsConfig::refit)
      .def_readwrite("time_limit", &GroupsConfig::time_limit)
      .def_readwrite("threads", &GroupsConfig::threads)
      .def_readwrite("memory_limit", &GroupsConfig::memory_limit);

  py::class_<GroupPenalty>(module, "GroupPenalty")
      .def_readonly("l0_shared", &GroupPenalty::l0_shared)
      .def_readonly("l0_member", &GroupPenalty::l0_member)
      .def_readonly("l0_own", &GroupPenalty::l0_own)
      .def_readonly("l2", &GroupPenalty::l2)
      .def_readonly("similarity", &GroupPenalty::similarity);

  py::class_<GroupFit>(module, "GroupFit")
      .def_readonly("model", &GroupFit::model)
      .def_readonly("estimate", &GroupFit::estimate)
      .def("scale", [](const GroupFit& fit) { return to_python(fit.scale); })
      .def_readonly("probability", &GroupFit::probability)
      .def_readonly("mean", &GroupFit::mean)
      .def_readonly("deviation", &GroupFit::deviation);

  py::class_<GroupsSelection>(module, "GroupsSelection")
      .def_readonly("groups", &GroupsSelection::groups)
      .def_readonly("penalty", &GroupsSelection::penalty)
      .def_readonly("edge_price", &GroupsSelection::edge_price)
      .def_readonly("objective", &GroupsSelection::objective)
      .def_readonly("lower_bound", &GroupsSelection::lower_bound)
      .def_property_readonly(
          "solver_status",
          [](const GroupsSelection& selection) { return to_string(selection.solver_status); })
      .def_readonly("disputed_pairs", &GroupsSelection::disputed_pairs)
      .def_readonly("chains_agree", &GroupsSelection::chains_agree)
      .def_property_readonly("status", &status_name<GroupsSelection>);

  module.def("select_groups",
             [](const std::vector<Data>& groups, const GroupsConfig& config, Listener& listener) {
               return listener.run([&](const Callback& callback) {
                 return select_groups(groups, config, callback);
               });
             });
}

}  // namespace graphl0::bindings
