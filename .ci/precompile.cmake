# Most of a source file's build time goes into parsing these. Only CI's sanitizer builds precompile
# them, so the other builds still catch a missing include.
cmake_language(DEFER CALL target_precompile_headers graphl0 PRIVATE
               <Eigen/Core> <Eigen/SparseCore> <functional> <mutex> <sstream> <thread>)
