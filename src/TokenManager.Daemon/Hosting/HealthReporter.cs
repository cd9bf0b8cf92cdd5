using Grpc.Health.V1;
using Grpc.HealthCheck;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>Keeps gRPC's health service true: while the store cannot be written, no token is renewed and no job added.</summary>
internal sealed class HealthReporter(Broker broker, HealthServiceImpl health, IReadOnlyList<string> services)
{
    private bool isServing;

    public void Update()
    {
        if (isServing == (broker.StoreProblem is null))
        {
            return;
        }

        isServing = !isServing;
        foreach (var name in services)
        {
            health.SetStatus(
                name,
                isServing ? HealthCheckResponse.Types.ServingStatus.Serving : HealthCheckResponse.Types.ServingStatus.NotServing);
        }
    }
}
