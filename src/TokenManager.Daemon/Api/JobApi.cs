using Grpc.Core;
using Microsoft.Extensions.Hosting;
using TokenManager.Core.Delivery;
using TokenManager.Core.Jobs;
using TokenManager.Core.Views;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Urls;

namespace TokenManager.Daemon.Api;

internal sealed class JobApi(
    Enrolment enrolment, UrlNeeds urlNeeds, IHostApplicationLifetime lifetime) : V1.JobService.JobServiceBase
{
    public override async Task<V1.GetTokenResponse> GetToken(V1.GetTokenRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var wanted = new TokenRequest(
            Requests.Job(request.JobId),
            Requests.Phase(request.Phase),
            Requests.Label(request.Label),
            Requests.Span(request.MinLife, "min_life") ?? default);
        call.Job = wanted.Job;
        var (phase, tokens) = (await owner.Tokens.GetAsync(wanted, call.Caller, context.CancellationToken)).OrRefuse();
        return new V1.GetTokenResponse { Phase = phase.ToWire(), Tokens = { tokens.Select(Replies.ToWire) } };
    }

    public override async Task WatchJob(
        V1.WatchJobRequest request, IServerStreamWriter<V1.WatchJobResponse> responseStream, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        await foreach (
            var result in owner.Tokens.WatchAsync(Requests.Job(request.JobId), request.Resumed, call.Caller, ended.Token))
        {
            var update = result.OrRefuse();
            await call.StillAllowedAsync();
            await responseStream.WriteAsync(
                new V1.WatchJobResponse
                {
                    Job = update.View.ToWire(),
                    Tokens = { update.Tokens.Select(Replies.ToWire) },
                    Complete = update.Complete,
                    Ended = update.Ended,
                },
                ended.Token);
        }
    }

    public override async Task<V1.AddJobsResponse> AddJobs(V1.AddJobsRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var ids = request is { ValidateOnly: true, JobIds.Count: 0 } ? [] : Requests.Jobs(request.JobIds);
        call.Job = ids is [var only] ? only : null;

        // A job's needs are fixed when it is added, so a repeated call depends on no director and no later configuration.
        var urls = request.Declaration?.Urls;
        var digest = UrlNeeds.NamesAny(urls) ? UrlNeeds.Digest(urls) : 0;
        var before = digest == 0 ? null : owner.Needs.DerivedBefore(ids, digest);
        var derived = digest == 0 || before is not null
            ? null
            : await urlNeeds.DeriveAsync(owner, urls!, context.CancellationToken);
        var fromUrls = before ?? derived?.Needs.Select(need => need.Declared).ToList();
        var submission = new Submission(ids, Requests.Declaration(request.Declaration, fromUrls, call.Settings))
        {
            UrlsDigest = digest,
            Scheduler = request.Owner.Length > 0 ? call.Caller.Scheduler : null,
            ValidateOnly = request.ValidateOnly,
            AcceptHeld = request.AcceptHeld,
            AbandonAfter = Requests.Span(request.AbandonAfter, "abandon_after") switch
            {
                { TotalSeconds: < 1 } =>
                    throw RefusedException.BadInput("abandon_after is less than a second", "give a span such as 10m, or none"),
                var span => span,
            },
        };
        var needs = submission.Declaration.Needs.Select(declared => declared.Need);
        await enrolment.AdmitAsync(owner, needs, submission.AcceptHeld);
        var (added, warnings) = (await owner.Jobs.AddAsync(submission)).OrRefuse(fromUrls?.Select(need => need.Need));
        return new V1.AddJobsResponse
        {
            Added = added,
            Warnings = { warnings },
            Derived =
            {
                from need in derived?.Needs ?? []
                select new V1.DerivedNeed
                    { Phase = need.Declared.Phase.ToWire(), Need = need.Declared.ToWire(), Urls = { need.Urls } },
            },
            UrlsWithoutToken = { derived?.WithoutToken ?? [] },
        };
    }

    public override async Task<V1.SetPhaseResponse> SetPhase(V1.SetPhaseRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var ids = Requests.Jobs(request.JobIds);
        call.Job = ids is [var only] ? only : null;
        var phase = Requests.Phase(request.Phase)
            ?? throw RefusedException.BadInput("the request names no phase", "name the phase that the jobs enter");
        var run = request.RunName.Length == 0 ? null : RunName.Parse(request.RunName).OrRefuse();
        (await owner.Jobs.SetPhaseAsync(ids, phase, call.Caller, run, Requests.Node(request.NodeAddress))).OrRefuse();
        return new V1.SetPhaseResponse();
    }

    public override async Task<V1.EndJobsResponse> EndJobs(V1.EndJobsRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        return new V1.EndJobsResponse
        {
            Ended = (await owner.Jobs.EndAsync(Requests.Jobs(request.JobIds), call.Caller)).OrRefuse(),
        };
    }

    public override async Task<V1.GetJobResponse> GetJob(V1.GetJobRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var view = owner.Status.Job(Requests.Job(request.JobId), call.Caller).OrRefuse();
        await owner.Status.SettledAsync();
        return new V1.GetJobResponse { Job = view.ToWire(), Declaration = view.Job.Declaration.ToWire() };
    }

    public override async Task<V1.ListJobsResponse> ListJobs(V1.ListJobsRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owners = await call.OwnersAsync(request.Owner, request.AllOwners);
        var filter = new JobFilter(Requests.OptionalProvider(request.Provider), Requests.State(request.State), call.Caller);
        var response = new V1.ListJobsResponse();
        response.NextPageToken = await call.ReadManyAsync(
            () => Paging.Fill(response.Jobs, owners, request.PageToken, request.PageSize, (owner, after) => owner.Status
                .Jobs(filter, after is null ? null : Requests.Job(after))
                .Select(view => (view.ToWire(), view.Job.Id.ToString()))),
            context.CancellationToken);
        return response;
    }
}
