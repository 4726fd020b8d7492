find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
graphl0_keep_headers(pybind11::pybind11_headers ${pybind11_VERSION} pybind11)

pybind11_add_module(_engine NO_EXTRAS OPT_SIZE module.cpp)
graphl0_configure(_engine)
target_link_libraries(_engine PRIVATE graphl0)
target_compile_definitions(_engine PRIVATE GRAPHL0_VERSION="${PROJECT_VERSION}")

install(TARGETS _engine LIBRARY DESTINATION graphl0 COMPONENT python)
